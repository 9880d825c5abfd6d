// Replaces Sphinx's own splitQuery. Chinese is split into pairs of characters, as in _ext/chinese.py.
var splitQuery = (query) => [
  ...(query.replace(/[\u3400-\u9fff]/g, " ").match(/[\p{Letter}\p{Number}_]+/gu) ?? []),
  ...(query.match(/[\u3400-\u9fff]+/g) ?? []).flatMap((run) =>
    Array.from({ length: Math.max(run.length - 1, 1) }, (_, start) => run.slice(start, start + 2)),
  ),
];
