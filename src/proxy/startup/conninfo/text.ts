import { parse } from 'pg-connection-string';
import { type Address, formatAddress, isSocketDirectory } from '../../net/address.js';
import { type Conninfo, toConninfo } from './parameters.js';

/** Whether the text is one of libpq's two forms, and not a bare name or address. */
export function isConninfo(text: string): boolean {
  return !text.startsWith('/') && /=|:\/\//.test(text);
}

/** Reads a `postgres://` URL, or `name=value` pairs. No error shows the text, as it may hold a password. */
export function readConninfo(text: string, source: string): Conninfo {
  const pairs = /^[\w+]+:\/\//.test(text) ? pairsOfUrl(text) : pairsOfKeywords(text);
  if (pairs) return toConninfo(pairs);
  throw new Error(
    `${source} is not a valid URL of the form postgres://HOST:PORT?name=value, nor a list of name=value; ` +
      'in a URL, percent-encode any special characters',
  );
}

type Pair = [name: string, value: string];

function pairsOfUrl(url: string): Pair[] | undefined {
  if (!/^postgres(ql)?:\/\//.test(url)) return undefined;
  // The library would read the TLS files and give sslmode a meaning of its own, so it gets no query string.
  const [address = '', query = ''] = url.split(/\?(.*)/s);
  try {
    const { host, port, user, password, database } = parse(address.replace(/^[^/]*\/\/[^/]*$/, '$&/'));
    const parts = { host: host?.replace(/^\[(.*)\]$/, '$1'), port, user, password, dbname: database };
    const pairs = Object.entries(parts).filter((pair): pair is Pair => Boolean(pair[1]));
    for (const parameter of query.split('&').filter(Boolean)) {
      const [name = '', value] = parameter.split(/=(.*)/s);
      if (value === undefined) return undefined;
      pairs.push([decodeURIComponent(name), decodeURIComponent(value)]);
    }
    return pairs;
  } catch {
    return undefined;
  }
}

function pairsOfKeywords(text: string): Pair[] | undefined {
  const pair = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*)(?!\S))/gsy;
  if (text.replace(pair, '').trim() !== '') return undefined;
  return [...text.matchAll(pair)].map(([, name = '', quoted, bare = '']) => [
    name,
    (quoted ?? bare).replace(/\\(.)/gs, '$1'),
  ]);
}

/** A URL that libpq and node-postgres read alike. */
export function urlOf(address: Address, { user, password, dbname, ...parameters }: Conninfo): string {
  const encode = encodeURIComponent;
  const login = user ? `${encode(user)}${password ? `:${encode(password)}` : ''}@` : '';
  const server = isSocketDirectory(address) ? `${encode(address.host)}:${address.port}` : formatAddress(address);
  const query = Object.entries(parameters).map(([name, value]) => `${name}=${encode(value)}`);
  return `postgres://${login}${server}${dbname ? `/${encode(dbname)}` : ''}${query.length > 0 ? `?${query.join('&')}` : ''}`;
}
