import { PassThrough } from 'node:stream';
import { HttpException, NotFoundException } from '@nestjs/common';
import { Decimal } from 'decimal.js';
import { Renderer } from 'marked';
import { createApp } from './generated/pools/index.js';
import { Rough } from './values.js';

const app = createApp({ isolation: process.argv[2] as 'thread' | 'process' });
const { images, scripts, tables, texts, prices } = app.clients;
const failure = (call: Promise<unknown>) =>
  call.then(
    () => new Error('no failure'),
    (error: Error) => error,
  );
const refusal = async (call: Promise<unknown>) => (await failure(call)).message;

const png = await images.draw({
  create: { width: 40, height: 20, channels: 3, background: 'red' },
});
const { data, info } = await images.shrink(png, { width: 10 }, { quality: 50 });

const stripped = await scripts.strip('const answer: number = 40 + 2; console.log(answer)', {
  loader: 'ts',
});
const minified = await scripts.minify(stripped.code, {
  toplevel: true,
  mangle: { reserved: ['a'] },
});
const bundling = { stdin: { contents: 'console.log(1)' }, outfile: 'out.js', metafile: true };

await tables.query('create table files (name, bytes)');
await tables.query('insert into files values (?, ?)', ['a', new Uint8Array([1, 2])]);
const [rows] = await tables.query('select * from files where name = $name', { $name: 'a' });

const thirds = await prices.thirds([{ price: new Decimal(1) }, { price: new Rough(1) }]);
const exceptions = await Promise.all(['', 'tea'].map((id) => failure(prices.find(id))));

console.log(
  JSON.stringify({
    sharp: [info.width, info.height, (await images.describe(data)).format],
    terser: minified.code,
    esbuild: Object.keys((await scripts.bundle(bundling)).metafile!.outputs),
    sqlite: [rows!.columns, [...(rows!.values[0]![1] as Uint8Array)]],
    prettier: await texts.format('a  =  "b"', { parser: 'babel', singleQuote: true }),
    marked: await texts.render('a\nb', { breaks: true }),
    zod: (await texts.check({ tags: [1] })).map(({ code, path }) => [code, path]),
    typescript: await texts.strict({ paths: { '@/*': ['src/*'] } }),
    s3: await texts.keys({ Bucket: 'b', Key: 'k', Body: png, Expires: new Date() }),
    decimal: thirds.map((third) => [
      third instanceof Decimal,
      third.constructor === Rough,
      `${third}`,
    ]),
    nest: exceptions.map(
      (error) =>
        error instanceof HttpException && [
          error instanceof NotFoundException,
          error.getStatus(),
          error.getResponse(),
        ],
    ),
    refused: [
      await refusal(scripts.minify('', { format: { comments: () => true } })),
      await refusal(scripts.bundle({ plugins: [{ name: 'a', setup() {} }] })),
      await refusal(texts.render('', { renderer: new Renderer() })),
      await refusal(texts.keys({ Bucket: 'b', Key: 'k', Body: new PassThrough() })),
    ],
  }),
);
await app.stop();
