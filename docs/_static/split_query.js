// Replaces Sphinx's own splitQuery. The index holds single Chinese characters and pairs (_ext/chinese.py), so
// a Chinese query is split into words, and longer words into pairs.
var splitQuery = (query) => {
  const han = /[\u3400-\u9fff]+/g;
  const words = (run) =>
    Intl.Segmenter
      ? Array.from(new Intl.Segmenter("zh", { granularity: "word" }).segment(run), (part) => part.segment)
      : [run];
  const pairs = (word) => Array.from({ length: Math.max(word.length - 1, 1) }, (_, at) => word.slice(at, at + 2));
  const chinese = (query.match(han) ?? []).flatMap(words).flatMap(pairs);
  // Single characters occur on nearly every page, so they count only if there is nothing else.
  const longer = chinese.filter((term) => term.length > 1);
  const others = query.replace(han, " ").match(/[\p{Letter}\p{Number}_]+/gu) ?? [];
  return [...others, ...(longer.length ? longer : chinese)];
};
