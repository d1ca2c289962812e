/** As graph.css sets them. */
const FONTS = { name: '550 13px', detail: '400 11.5px', edge: '400 11px' };
type Font = keyof typeof FONTS;

const ruler = document.createElement('canvas').getContext('2d')!;
/** Of a longer text, no label has room for more. */
const MOST_KEPT = 200;

export function widthOf(text: string, font: Font): number {
  ruler.font = `${FONTS[font]} Inter, system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

/** Cut in the middle, since names often differ only at their end. */
export function fitted(text: string, font: Font, width: number): string {
  if (widthOf(text, font) <= width) return text;
  const letters = Array.from(text);
  const cut = (kept: number) =>
    [...letters.slice(0, Math.ceil(kept / 2)), '…', ...letters.slice(letters.length - Math.floor(kept / 2))].join('');
  let [fitting, tooMany] = [0, Math.min(letters.length, MOST_KEPT)];
  while (tooMany - fitting > 1) {
    const middle = Math.floor((fitting + tooMany) / 2);
    if (widthOf(cut(middle), font) <= width) fitting = middle;
    else tooMany = middle;
  }
  return cut(fitting);
}
