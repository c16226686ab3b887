import { Command, Option } from 'commander';
import { packageVersion } from '../proxy/version.js';
import { closestWord } from '../sql/suggest.js';
import type { EditFlags } from './edit/command.js';
import { FILES, flagOf, SETTING_KEYS, SETTINGS, type SettingKey, type Settings, SWITCH } from './settings.js';
import { gatherServerSettings, gatherSettings, type SettingFlags } from './sources.js';

const SERVE_NOTES = `
Each option is also a variable and a key of the config file: --max-edit-rows is
PGMETA_MAX_EDIT_ROWS and "maxEditRows". Flags beat variables, which beat the file.

Examples:
  pgmeta                                    try it on a throwaway server
  pgmeta --upstream localhost:5432          then: psql -h 127.0.0.1 -p 6543
  pgmeta run --init schema.sql -- npm test  a database for one command
  pgmeta edit messages                      a table in your editor

Then, from any client:
  META EDIT messages                        edit a table or a query's result
  META IN name EDIT messages                the same, through a pool
  \\dt, META DDL messages                    look at the schema
  META TRACE START, META TRACE              see what an application sends
  META HELP [name]                          all commands and functions, or one`;

const RUN_NOTES = `
The command gets DATABASE_URL and the PG* variables, which lead to the proxy. Without
--upstream, the server is a throwaway one, empty but for --init. pgmeta passes signals
on, and exits with the command's status.

Examples:
  pgmeta run --init schema.sql -- npm test
  pgmeta run --upstream postgres://ann@db/shop --functions always -- python app.py`;

const EDIT_NOTES = `
The editor is $VISUAL, else $EDITOR, else vi. The server is found as psql finds it:
the flags, then the service (PGSERVICE), the other PG* variables, and ~/.pgpass.

Example:
  pgmeta edit -d postgres://ann@localhost/shop "SELECT * FROM messages WHERE language = 'en'"`;

/** Many commands can run side by side, and the terminal is theirs. */
const RUN_DEFAULTS: Settings = { listen: '127.0.0.1:0', logLevel: 'warn' };

/** Each action imports its own code, so that none pays for loading another's. */
export function createProgram(): Command {
  const program = new Command('pgmeta')
    .description(
      'A PostgreSQL proxy that gives every client meta-commands and editable results.\n' +
        'Without an upstream, it starts a throwaway server with demo tables.',
    )
    .enablePositionalOptions()
    .configureOutput({ outputError: (text, write) => write(`pgmeta: ${inOneLine(text)}\n`) });

  withSettings(program, SETTING_KEYS)
    .option('--no-http', 'serve no HTTP')
    .version(packageVersion(), '-V, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .helpCommand('help [command]', 'print the help for a command')
    .addHelpText('after', SERVE_NOTES)
    .action(async (flags: SettingFlags) => {
      // First, since `--trace run` takes the command's name for its value.
      const settings = await gatherServerSettings(flags);
      if (program.args[0] !== undefined) throw unknownCommand(program, program.args[0]);
      const { serve } = await import('./serve.js');
      await serve(settings);
    });

  const run = program
    .command('run')
    .description('run a command with a database of its own, or through a proxy to --upstream')
    .usage('[options] -- <command...>')
    .argument('<command...>', 'the program and its arguments')
    .passThroughOptions()
    .helpOption('-h, --help', 'print this help');
  withSettings(run, SETTING_KEYS, RUN_DEFAULTS)
    .option('--no-http', 'serve no HTTP')
    .addHelpText('after', RUN_NOTES)
    .action(async (command: string[], flags: SettingFlags) => {
      const { runCommand } = await import('./run.js');
      process.exitCode = await runCommand(command, { ...RUN_DEFAULTS, ...(await gatherServerSettings(flags)) });
    });

  const edit = program
    .command('edit')
    .description("edit a table or a query's result in your editor; needs no running proxy")
    .argument('<query>', "a SELECT, or a table's name")
    .option('-d, --dbname <URL>', 'a postgres:// URL, pairs such as service=shop, or the name of a database')
    .option('-h, --host <HOST>', "the server's host or socket directory")
    .option('-p, --port <PORT>', "the server's port")
    .option('-U, --username <NAME>', 'the user to log in as')
    .helpOption('--help', 'print this help')
    .addOption(
      new Option('--format <FORMAT>', 'the kind of file to edit, json by default').choices(['json', 'csv', 'tsv']),
    )
    .option('-x, --expanded', 'put each field on its own line, which suits long values')
    .option('-n, --dry-run', 'print the SQL and write nothing')
    .addOption(new Option('-y, --yes', 'apply without asking').conflicts('dryRun'))
    .addOption(new Option('--web', 'edit in a browser grid instead').conflicts(['format', 'expanded', 'dryRun', 'yes']))
    .option('--key <COLUMNS>', 'the columns that identify a row, where pgmeta finds no key')
    .option('--table <NAME>', 'the table of a join that takes inserts and deletes');
  withSettings(edit, ['maxEditRows', 'maxBytes', 'maxMemory'])
    .addHelpText('after', EDIT_NOTES)
    .action(async (query: string, _: unknown, command: Command) => {
      const { editQuery } = await import('./edit/command.js');
      const flags = command.opts<EditFlags & SettingFlags>();
      await editQuery(query, flags, await gatherSettings(flags));
    });

  const psqlrc = program.command('psqlrc').description('print the psql macros :gedit and :regedit, for ~/.psqlrc');
  withSettings(psqlrc, ['tag']).action(async (flags: SettingFlags) => {
    const { psqlMacros } = await import('./psqlrc.js');
    process.stdout.write(await psqlMacros(await gatherSettings(flags)));
  });

  // Set last, so that the commands do not inherit it.
  program.allowExcessArguments();
  // Otherwise `pgmeta --upstream staging edit …` would edit whichever server the PG* variables name.
  return program.hook('preSubcommand', (_, command) => {
    const [misplaced] = Object.keys(program.opts());
    if (misplaced)
      throw new Error(`${flagOf(misplaced)} cannot come before a command; see pgmeta ${command.name()} --help`);
  });
}

function withSettings(command: Command, keys: readonly SettingKey[], defaults: Settings = {}): Command {
  for (const key of keys) {
    const { kind, summary } = SETTINGS[key];
    const standard = defaults[key] ?? SETTINGS[key].default;
    const description = standard === undefined ? summary : `${summary} (default: ${standard})`;
    const operand = kind === SWITCH ? `[${kind.placeholder}]` : `<${kind.placeholder}>`;
    const option = new Option(`${flagOf(key)} ${operand}`, description);
    if (kind === FILES) option.argParser((path, earlier: string[] = []) => [...earlier, path]);
    command.addOption(option);
  }
  return command.option('--config <FILE>', 'read settings from a JSON file, which may have comments');
}

function unknownCommand(program: Command, word: string): Error {
  // What is not a plain word may be a URL with a password.
  if (!/^\w+$/.test(word)) return new Error('unexpected argument; to name the server, use --upstream');
  const meant = closestWord(
    word,
    program.commands.map((command) => command.name()),
  );
  return new Error(`unknown command "${word}"; ${meant ? `did you mean "${meant}"?` : 'see pgmeta --help'}`);
}

function inOneLine(message: string): string {
  const [problem, suggestion = '(see --help)'] = message
    .replace(/^error: /, '')
    .trim()
    .split('\n');
  return `${problem} ${suggestion}`;
}
