import { expect } from 'vitest';
import { type Address, type Client, connect } from '../support/database.js';

export async function untilServing(address: Address) {
  const logsIn = async () => {
    await (await connect(address)).end();
    return true;
  };
  await expect.poll(logsIn, { timeout: 30_000 }).toBe(true);
}

/** Changes the message in one row by way of an edit. */
export async function editMessage(client: Client, id: number, message: string) {
  await client.query('META EDIT SELECT message FROM messages WHERE id = $1', [id]);
  await client.query('META SET 1 message = $1', [message]);
  await client.query('META APPLY');
}
