import { defaultKeymap, history, historyKeymap, indentWithTab } from '@codemirror/commands';
import { bracketMatching, indentOnInput } from '@codemirror/language';
import { lintGutter, setDiagnostics } from '@codemirror/lint';
import { EditorView, highlightActiveLine, keymap, lineNumbers } from '@codemirror/view';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Graph } from '../../languages/graph.ts';
import { api } from '../core/api.ts';
import { useQuery } from '../core/hooks.ts';
import { t } from '../core/i18n.ts';
import { Picture } from '../graph/picture.tsx';
import { Card, Empty } from '../ui/layout.tsx';
import type { PaneProps } from './pane.ts';
import { APPEARANCE, syntaxOf } from './syntax.ts';

export function TextPane({ file, initial, checked, sought, onChange }: PaneProps) {
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(undefined);
  const [cursorLine, setCursorLine] = useState(0);

  useLayoutEffect(() => {
    // In a shadow root the library builds its styles as objects, which the content security policy allows.
    const root = host.current!.attachShadow({ mode: 'open' });
    const view = new EditorView({
      root,
      parent: root,
      doc: initial,
      extensions: [
        [lineNumbers(), lintGutter(), highlightActiveLine(), history(), indentOnInput(), bracketMatching()],
        keymap.of([...defaultKeymap, ...historyKeymap, indentWithTab]),
        syntaxOf(file),
        APPEARANCE,
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': file, tabindex: '0' }),
        EditorView.updateListener.of(({ docChanged, selectionSet, state }) => {
          if (docChanged) onChange(state.doc.toString());
          if (selectionSet) setCursorLine(state.doc.lineAt(state.selection.main.head).number);
        }),
      ],
    });
    editor.current = view;
    return () => view.destroy();
  }, []);

  const lineAt = (line: number) =>
    editor.current!.state.doc.line(Math.min(Math.max(1, line), editor.current!.state.doc.lines));
  function goTo(line: number): void {
    editor.current!.dispatch({ selection: { anchor: lineAt(line).from }, scrollIntoView: true });
    editor.current!.focus();
  }
  useEffect(() => sought && goTo(sought.line), [sought]);
  useEffect(() => {
    const marks = (checked?.diagnostics ?? [])
      .filter((it) => it.file === file)
      .map(({ line, column, severity, message }) => {
        const { from, to } = lineAt(line);
        return {
          from: Math.min(from + Math.max(0, column - 1), to),
          to,
          message,
          severity: severity === 'error' ? severity : ('warning' as const),
        };
      });
    editor.current!.dispatch(setDiagnostics(editor.current!.state, marks));
  }, [checked]);

  const hasGraph = !/\.(uc4|job\.\w+)$/i.test(file);
  const text = checked?.text;
  const drawn = useQuery<{ graph?: Graph }>(
    async () => (hasGraph && text ? api.definitions.draw({ file, text }) : {}),
    [file, text],
  ).data;
  // While the text does not compile, the last graph stays.
  const last = useRef<Graph>(undefined);
  const graph = (last.current = drawn?.graph ?? last.current);
  const selected = graph?.nodes.findLast(({ line = Infinity }) => line <= cursorLine)?.name;
  const select = (name: string) => goTo(graph?.nodes.find((it) => it.name === name)?.line ?? 1);
  return (
    <div class={`workbench ${hasGraph ? 'split' : ''}`}>
      <Card isFlush>
        <div class="text-host" ref={host} />
        <p class="footnote">{t('Tab indents. To leave the text, press Escape and then Tab.')}</p>
      </Card>
      {hasGraph && (
        <Card isFlush>
          {graph ? (
            <Picture
              graph={graph}
              language={/\.asl\./i.test(file) ? 'states' : ''}
              text=""
              selected={selected}
              onSelect={select}
            />
          ) : (
            <Empty>{t('The graph shows once the text has no error.')}</Empty>
          )}
        </Card>
      )}
    </div>
  );
}
