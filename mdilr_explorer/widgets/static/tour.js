// The text of a tour's stop, and its questions. widgets/state/tour/questions.py writes their HTML.
// An answer is judged here, so a saved page can do it too, and nothing is stored or sent.

// The numbers that a typed answer may mean. 1,000 and 5 % have two readings each, and what is no number has none.
function readingsOf(typed) {
  const text = typed.replaceAll("−", "-").replaceAll("**", "^").replace(/\s/g, "");
  if (text.endsWith("%")) return readingsOf(text.slice(0, -1)).flatMap((number) => [number, number / 100]);
  const decimal = (part) => (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(part) ? Number(part) : NaN);
  function power(part) {
    const [, sign, base, exponent] = /^(-?)(.+)\^\(?(.+?)\)?$/.exec(part) ?? [];
    return base ? (sign ? -1 : 1) * decimal(base) ** decimal(exponent) : decimal(part);
  }
  const product = (part) => part.split(/[*×·x]/).reduce((total, factor) => total * power(factor), 1);
  const quotient = (part) => part.split("/").map(product).reduce((above, below) => above / below);
  const spellings = [text.replace(/,(?=\d{3}(?!\d))/g, ""), text.replaceAll(",", ".")];
  return spellings.map(quotient).filter(Number.isFinite);
}

// Whether the answer to a question is right, or null if there is none to judge.
function isRight(question) {
  const inputs = [...question.querySelectorAll("input")];
  if (!("low" in question.dataset)) {
    return inputs.some((input) => input.checked) ? inputs.every((input) => input.checked === "right" in input.dataset) : null;
  }
  const readings = readingsOf(inputs[0].value);
  return readings.length ? readings.some((number) => Number(question.dataset.low) <= number && number <= Number(question.dataset.high)) : null;
}

// The fold that holds a question's answer: the next one, unless another question comes first.
function answerTo(question, stop) {
  const parts = [...stop.querySelectorAll(".mx-question, details")];
  const next = parts[parts.indexOf(question) + 1];
  return next?.matches("details") ? next : null;
}

function judge(question, stop) {
  const [right, answer] = [isRight(question), answerTo(question, stop)];
  const missing = "low" in question.dataset ? "Type a number, such as 19, 0.25, 1/3 or 1e-4." : "Choose an answer first.";
  const wrong = answer ? "Not yet. Try again, or unfold the answer." : "Not yet. Try again.";
  attribute(question, "data-verdict", right === null ? null : right ? "right" : "wrong");
  write(question.querySelector("output"), right === null ? missing : right ? "✓ Right." : `✗ ${wrong}`);
  if (!answer || right === null) return;
  answer.hidden = false;
  answer.open ||= right;
}

KINDS.stop = (send, page, props) => {
  const text = KINDS.html(send, page, props);
  const { el } = text;
  // A player stands under what it moves, so both come into view together.
  function play() {
    const player = el.closest(".mx-app").querySelector(".mx-player");
    player?.querySelector("button").click();
    player?.scrollIntoView({ block: "nearest" });
  }
  el.addEventListener("click", ({ target }) => {
    if (target.matches(".mx-question button")) judge(target.closest(".mx-question"), el);
    if (target.matches(".mx-play")) play();
  });
  el.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target.matches(".mx-question input")) judge(target.closest(".mx-question"), el);
  });
  // A verdict belongs to the answer that was checked.
  el.addEventListener("input", ({ target }) => write(target.closest(".mx-question").querySelector("output"), ""));
  return {
    ...text,
    update(latest, changed) {
      text.update(latest, changed);
      if (!("html" in changed)) return;
      el.parentElement?.scrollTo(0, 0);
      for (const question of el.querySelectorAll(".mx-question")) {
        const name = uniqueId();
        for (const input of question.querySelectorAll("input")) input.name = name;
        answerTo(question, el)?.toggleAttribute("hidden", true);
      }
    },
  };
};
