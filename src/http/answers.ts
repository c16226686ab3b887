import type { Borrow } from '../edit/lookup/lookup.js';
import type { Answers, Question } from './protocol.js';
import type { Publication } from './publication.js';
import { toRefusal } from './refusal.js';
import type { Reply } from './reply.js';
import { firstStatements } from './summary.js';

/** Looks something up on the user's connection, for as long as the page waits for it. */
export async function answer(
  question: Question,
  publication: Publication,
  reply: Reply,
): Promise<Answers[keyof Answers]> {
  const { edit, connection } = publication;
  const { lookup } = edit;
  const borrow: Borrow = (work) => connection.lookUp(reply.signal, work);
  switch (question.kind) {
    case 'schema':
      return lookup.schema(borrow);
    case 'check': {
      const mistake = await lookup.check(borrow, question.column, question.values);
      return mistake ? { index: mistake.index, refusal: toRefusal(mistake.error) } : null;
    }
    case 'ranks':
      return (await lookup.ranks(borrow, question.column, question.values)) ?? null;
    case 'labels':
      return lookup.labels(borrow, question.reference, question.keys);
    case 'search':
      return lookup.search(borrow, question.reference, question.text);
    case 'parent':
      return (await lookup.parent(borrow, question.reference, question.key)) ?? null;
    case 'referrers':
      return lookup.referrers(borrow, question.row);
    case 'review': {
      const { statements, consequences } = await publication.at(question.revision, () =>
        question.applying ? connection.command((backend) => lookup.reviewOn(backend)) : lookup.review(borrow),
      );
      return { statements: firstStatements(edit, statements), total: statements.length, consequences };
    }
  }
}
