import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build, type Metafile, type Plugin } from 'esbuild';
import { builtBy } from './bundle.ts';
import type { Built } from './dist.ts';

/** For `packrun serve`, and for the API's function. */
const FOLDERS = ['dist/console', 'dist/functions/runtime/console'];
const PAGE = 'runtime/console/index.html';
const ENTRY = 'runtime/console/main.tsx';
/** Each is loaded with the code that needs it. esbuild would put all styles into the first page's. */
const STYLES = ['main', 'bpmn', 'chart'].map((name) => `runtime/console/styles/${name}.css`);

/** Every browser that runs the console takes WOFF 2, and so never asks for these. */
const withoutOldFonts: Plugin = {
  name: 'without-old-fonts',
  setup: (it) => it.onResolve({ filter: /\/font\/\w+\.(eot|ttf|woff|svg)\?/ }, () => ({ external: true })),
};

/** The modeler's menus are made by htm and drawn by an older Preact than ours. With two versions, they stay empty. */
const onePreactForMenus: Plugin = {
  name: 'one-preact-for-menus',
  setup: (it) =>
    it.onResolve({ filter: /^preact$/ }, ({ path, kind, importer }) =>
      /node_modules[\\/]htm[\\/]/.test(importer)
        ? it.resolve(path, { kind, resolveDir: resolve('node_modules/@bpmn-io/diagram-js-ui') })
        : undefined,
    ),
};

/** The web console, as the gzipped files that `consoleRoutes` serves. */
export async function buildConsole(): Promise<Built> {
  const metafiles: Metafile[] = [];
  const outputs: string[] = [];

  function store(name: string, content: Uint8Array | string): void {
    const zipped = gzipSync(content, { level: 9 });
    for (const folder of FOLDERS) {
      mkdirSync(folder, { recursive: true });
      writeFileSync(`${folder}/${name}.gz`, zipped);
      outputs.push(`${folder}/${name}.gz`);
    }
  }

  /** Gives the URL of each entry point, by its file's name. */
  async function emit(entryPoints: string[], define?: Record<string, string>): Promise<Record<string, string>> {
    const { outputFiles, metafile } = await build({
      entryPoints,
      define,
      bundle: true,
      splitting: true,
      minify: true,
      format: 'esm',
      target: ['es2023', 'chrome123', 'firefox121', 'safari17.5'],
      outdir: FOLDERS[0],
      entryNames: '[name]-[hash]',
      loader: { '.woff2': 'file' },
      plugins: [withoutOldFonts, onePreactForMenus],
      write: false,
      metafile: true,
      logLevel: 'warning',
    });
    metafiles.push(metafile);
    for (const { path, contents } of outputFiles) store(basename(path), contents);
    return Object.fromEntries(
      Object.entries(metafile.outputs).flatMap(([path, { entryPoint = '' }]) =>
        entryPoints.includes(entryPoint) ? [[basename(entryPoint), `console/${basename(path)}`]] : [],
      ),
    );
  }

  const styles = await emit(STYLES);
  const urls = { ...styles, ...(await emit([ENTRY], { STYLE_URLS: JSON.stringify(styles) })) };
  const page = readFileSync(PAGE, 'utf8');
  store(
    'index.html',
    page.replace(/(?<=")main\.(css|tsx)(?=")/g, (name) => urls[name]!),
  );
  const { inputs, included } = builtBy(metafiles);
  return { inputs: [...inputs, PAGE], outputs, included };
}
