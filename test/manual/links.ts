import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { packagePath } from '../../runtime/base/locations.ts';
import { flatten, type Page } from './pages.ts';

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page: Page): Set<string> {
  const anchors = new Set<string>();
  for (const heading of page.nodes.filter(({ type }) => type === 'heading')) {
    const words = flatten(heading).map(({ value }) => value ?? '');
    const slug = words
      .join('')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** The relative links and images that lead to no file or no heading, each as `PAGE:LINE URL`. */
export function brokenLinks(pages: Page[]): string[] {
  const anchors = new Map(pages.map((page) => [page.path, anchorsOf(page)]));

  function leadsSomewhere(from: string, url: string): boolean {
    const [file, anchor] = decodeURI(url).split('#');
    const path = file ? posix.join(posix.dirname(from), file) : from;
    if (anchor) return anchors.get(path)?.has(anchor) ?? false;
    return !path.startsWith('../') && existsSync(packagePath(path));
  }

  return pages.flatMap(({ path, nodes }) =>
    nodes
      .filter(({ url }) => url !== undefined && !URL.canParse(url) && !leadsSomewhere(path, url))
      .map(({ url, position }) => `${path}:${position.start.line} ${url}`),
  );
}
