import picocolors from 'picocolors';

export type Colours = ReturnType<typeof picocolors.createColors>;

/** Plain text unless the stream is a terminal that wants colour, which honours NO_COLOR. */
export function coloursFor(stream: NodeJS.WriteStream): Colours {
  return picocolors.createColors(stream.isTTY === true && stream.hasColors());
}
