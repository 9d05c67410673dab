// Sliders without Python: each combination of positions has a picture that was drawn ahead of time.
document.addEventListener("DOMContentLoaded", () => {
  for (const figure of document.querySelectorAll(".qt-figure[data-frames]")) {
    const frames = JSON.parse(figure.dataset.frames);
    const image = figure.querySelector("img");
    const inputs = [...figure.querySelectorAll("input")];

    // A browser keeps showing the old picture while a new one loads, so it is hidden until then.
    const showState = () => {
      figure.dataset.state = !image.complete ? "loading" : image.naturalWidth ? "ready" : "missing";
    };
    const update = () => {
      let frame = 0;
      for (const input of inputs) {
        const values = JSON.parse(input.dataset.values);
        frame = frame * values.length + input.valueAsNumber;
        input.nextElementSibling.textContent = input.ariaValueText = values[input.valueAsNumber];
      }
      if (image.getAttribute("src") !== frames[frame]) image.src = frames[frame];
      showState();
    };
    const preload = () => {
      figure.preloaded ??= frames.map((src) => Object.assign(new Image(), { src }));
    };

    for (const name of ["load", "error"]) image.addEventListener(name, showState);
    for (const name of ["pointerenter", "focusin"]) figure.addEventListener(name, preload);
    figure.addEventListener("input", update);
    window.addEventListener("pageshow", update); // the back button may restore the controls
    for (const input of inputs) input.disabled = false;
    update();
  }
});
