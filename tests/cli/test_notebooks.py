import pytest

from mdilr_explorer.cli import main, notebooks


@pytest.fixture(autouse=True)
def course(tmp_path, monkeypatch):
    course = tmp_path / "course"
    for name in ("1.ipynb", "2.ipynb", "data/z.txt", ".ipynb_checkpoints/1.ipynb"):
        (course / name).parent.mkdir(parents=True, exist_ok=True)
        (course / name).write_text(name)
    monkeypatch.setattr(notebooks, "shipped", lambda name: course)
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {f.relative_to(folder).as_posix(): f.read_text() for f in folder.rglob("*") if f.is_file()}


def test_the_course_is_copied_without_hidden_files(tmp_path, capsys):
    assert main(["notebooks"]) == 0
    assert contents(tmp_path / "mdilr-notebooks") == {
        name: name for name in ("1.ipynb", "2.ipynb", "data/z.txt")
    }
    assert "jupyterlab mdilr-notebooks" in capsys.readouterr().out


def test_edits_are_kept_and_missing_files_come_back(tmp_path, capsys):
    folder = tmp_path / "my work" / "qmc"
    main(["notebooks", str(folder)])
    (folder / "1.ipynb").write_text("my answers")
    (folder / "2.ipynb").unlink()
    capsys.readouterr()
    assert main(["notebooks", str(folder)]) == 0
    assert contents(folder) == {"1.ipynb": "my answers", "2.ipynb": "2.ipynb", "data/z.txt": "data/z.txt"}
    assert "1.ipynb: yours differs and was kept" in capsys.readouterr().out


def test_a_file_in_the_folders_place_is_explained_and_kept(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["notebooks", "notes"]) == 2
    assert "Cannot write into notes" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"
