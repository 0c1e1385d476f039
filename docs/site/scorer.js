// The order of search results. By Sphinx's own scores, a page that has one word of the query in any
// heading ties with the section whose heading is the whole query.
var Scorer = {
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,

  score: ([page, title, anchor, description, score, file, kind]) => {
    // These pages name many features, but do not show their calls.
    const isBackground = /^(algorithms|architecture|benchmarks|changelog|coverage)$/.test(page);
    // The functions' pages repeat the help of the keywords that they share.
    const isRepeated = kind === "text" && page.startsWith("reference/");
    return score + 10 * (kind === "title") - 11 * isBackground - 2 * isRepeated;
  },
};
