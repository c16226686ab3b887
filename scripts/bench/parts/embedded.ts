import { heading, interleave, printRatio, printSamples } from '../report.js';
import { run } from '../rig.js';

const built = (path: string): string => JSON.stringify(new URL(`../../../dist/${path}`, import.meta.url).href);

/** In a new process, so that loading the code counts. `start` leaves a `url`, and a function `stop`. */
async function firstAnswer(start: string, statement: string): Promise<number> {
  const program = `
    import pg from ${JSON.stringify(import.meta.resolve('pg'))};
    const began = performance.now();
    ${start}
    const client = new pg.Client(url);
    await client.connect();
    await client.query(${JSON.stringify(statement)});
    console.log(performance.now() - began);
    await client.end();
    await stop();`;
  return Number(await run(process.execPath, ['--input-type=module', '--eval', program]));
}

async function embedded(): Promise<void> {
  heading('From the import to the first answer of a new database');
  const server = `
    const { port, stop } = await (await import(${built('embedded/server.js')})).startEmbedded();
    const url = 'postgres://postgres@127.0.0.1:' + port + '/postgres';`;
  const database = `const { url, close: stop } = await (await import(${built('index.js')})).startDatabase();`;
  const times = await interleave({
    'the embedded server': () => firstAnswer(server, 'SELECT 1'),
    startDatabase: () => firstAnswer(database, 'SELECT 1'),
    'startDatabase, tagged': () => firstAnswer(database, 'META SELECT array_sort(ARRAY[2, 1])'),
  });
  printSamples('ms', times);
  printRatio('of the server alone', times.startDatabase, times['the embedded server'], { atMost: 1.3 });
  printRatio('with a tagged query', times['startDatabase, tagged'], times['the embedded server'], { atMost: 1.3 });
}

export const parts = { embedded };
