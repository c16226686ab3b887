import { byId } from './dom.js';

export function isDialogOpen(): boolean {
  return document.querySelector('dialog[open]') !== null;
}

/** Opens a dialog that holds a form. `submit` returns what stands in the way, and then the dialog stays open. */
export function openDialog(id: string, submit: () => Promise<string | undefined>): void {
  const dialog = byId(id, HTMLDialogElement);
  const problem = byId(`${id}-problem`);
  problem.textContent = '';
  dialog.onsubmit = async (event) => {
    event.preventDefault();
    if (dialog.ariaBusy) return;
    dialog.ariaBusy = 'true';
    const obstacle = await submit();
    dialog.ariaBusy = null;
    problem.textContent = obstacle ?? '';
    if (obstacle === undefined) dialog.close();
  };
  dialog.showModal();
  dialog.querySelector('input')?.select();
}

export function bindDialogs(): void {
  for (const control of document.querySelectorAll('dialog .close')) {
    control.addEventListener('click', () => control.closest('dialog')?.close());
  }
}
