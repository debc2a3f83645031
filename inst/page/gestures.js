// The mouse, a pen or a finger on a picture: a drag pans, the wheel zooms, and else it is a click.

/**
 * @typedef {object} Gestures
 * @property {(right: number, down: number) => void} pan In pixels of the screen.
 * @property {(factor: number, event: MouseEvent) => void} zoom
 * @property {(event: MouseEvent) => void} [click]
 */

/** A press that moves further is a drag, in pixels of the screen. */
const SLACK = 6;

/** @param {HTMLElement} panel @param {Gestures} gestures */
export function listenToGestures(panel, { pan, zoom, click }) {
  let last = { clientX: 0, clientY: 0 };
  let dragged = false;
  panel.addEventListener("pointerdown", (event) => {
    [last, dragged] = [event, false];
    panel.setPointerCapture(event.pointerId);
  });
  panel.addEventListener("pointermove", (event) => {
    if (!event.isPrimary || !panel.hasPointerCapture(event.pointerId)) return;
    const [right, down] = [last.clientX - event.clientX, last.clientY - event.clientY];
    dragged ||= Math.hypot(right, down) > SLACK;
    if (!dragged) return;
    last = event;
    pan(right, down);
  });
  panel.addEventListener("click", (event) => dragged || click?.(event));
  panel.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    zoom(2 ** (-pixels / 300), event);
  }, { passive: false });
}
