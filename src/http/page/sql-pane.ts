import type { GridStatement, Summary } from '../protocol.js';
import { fetchSql, refusalOf, sqlAddress } from './api.js';
import { button, byId, counted, element } from './dom.js';
import { message, say, sayRefusal } from './messages.js';
import type { Page } from './page.js';
import { sameStatements } from './review.js';

/** Splits SQL into plain text, and the literals, quoted names and keywords between. Only the colours depend on it. */
const TOKEN = /((?:\bE)?'[^']*'|"[^"]*"|\b[A-Z]{2,}\b)/;

/** Lists the SQL that Apply would run, as the proxy wrote it. */
export function bindSqlPane(page: Page): void {
  const { sheet } = page;
  const list = byId('statements');
  const copy = byId('copy-sql', HTMLButtonElement);
  let listed: readonly GridStatement[] = [];
  let described: Summary | undefined;

  function item({ row, action, sql }: GridStatement): HTMLElement {
    const code = element('code', '', ...sql.split(TOKEN).map(coloured));
    if (action === 'constraints') return element('li', action, code);
    const label = button(
      () => {
        page.showCell(row);
        page.focus();
      },
      'quiet',
      `row ${row}`,
    );
    const made = element('li', action, label, code);
    made.dataset.row = String(row);
    return made;
  }

  function render(): void {
    const { summary, statementCount, fault, ended } = sheet;
    // Drawing the same list again would take a button from under the mouse or the focus.
    if (!sameStatements(listed, sheet.statements)) list.replaceChildren(...sheet.statements.map(item));
    listed = sheet.statements;
    if (described !== summary) {
      described = summary;
      const { problem } = summary;
      byId('problem').replaceChildren(
        problem ? message('error', 'This cannot be applied.', problem.message, problem.hint) : '',
      );
      const kinds = Object.entries(summary.counts).filter(([, count]) => count > 0);
      byId('counts').textContent = kinds.map(([action, count]) => counted(count, action)).join(', ');
    }
    for (const entry of list.querySelectorAll('li')) {
      const faulty = entry.dataset.row === String(fault?.row);
      if (faulty && !entry.classList.contains('faulty')) entry.scrollIntoView({ block: 'nearest' });
      entry.classList.toggle('faulty', faulty);
    }
    const link = byId('all-sql', HTMLAnchorElement);
    link.href = sqlAddress(summary.revision);
    link.textContent = `${(statementCount - sheet.statements.length).toLocaleString('en')} more not listed. Show all as text`;
    byId('unlisted').hidden = statementCount === sheet.statements.length;
    byId('nothing-staged').hidden = statementCount > 0 || ended || summary.problem !== undefined;
    byId('uncommitted').hidden = !summary.uncommitted || ended;
    byId('apply').textContent = statementCount > 0 ? `Apply ${counted(statementCount, 'statement')}` : 'Apply';
    copy.disabled = statementCount === 0;
  }

  /** Where all is listed it needs no request, so it still works after the edit has ended. */
  async function copyAll(): Promise<void> {
    const { summary, statementCount } = sheet;
    const complete = sheet.statements.length === statementCount;
    const text = complete ? sheet.statements.map(({ sql }) => `${sql}\n`).join('') : await fetchSql(summary.revision);
    await writeClipboard(text);
    say('info', `Copied ${counted(statementCount, 'statement')}.`);
  }

  sheet.addEventListener('change', render);
  copy.addEventListener('click', () => copyAll().catch((error) => sayRefusal('Could not copy.', refusalOf(error))));
}

function coloured(part: string, index: number): Node | string {
  if (index % 2 === 0 || part.startsWith('"')) return part;
  return element('span', part.endsWith("'") ? 'literal' : 'keyword', part);
}

async function writeClipboard(text: string): Promise<void> {
  if (isSecureContext) return navigator.clipboard.writeText(text);
  // Over plain HTTP on another host, browsers offer only the old way.
  const fill = (event: ClipboardEvent): void => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', fill);
  const copied = document.execCommand('copy');
  document.removeEventListener('copy', fill);
  if (!copied) throw new Error('the browser did not allow it');
}
