"""What is left of the widgets when no kernel runs: saved pages, and still pictures in a notebook.

A saved page holds recordings of the real panels, and static/offline.js replays them. A *state* is one value
for each setting. A *frame* is all that a panel shows in one state, at one position of its animation. A
*scene* is a panel with the frames of all the states that its sliders reach.

variations   checks which settings a page varies, and over which values
frames       turns a panel's elements into a frame, without the controls that would need Python
advice       takes the advice to use such controls out of the panel's sentences
archive      stores what frames share only once, compresses them, and bounds their size
recorder     runs a panel through the states of a scene
main_slider  chooses the values for a stop of a tour that names none
pages        writes a panel or a tour as one HTML file
site         writes several tours as a folder of pages with an index
still        leaves a picture of a widget in its notebook
"""
