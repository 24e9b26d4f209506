// Appended to a report. Once it has loaded, replaces it with what the browser made of it, as JSON.
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const luminance = (colour) => {
    const [r, g, b] = colour.match(/[\d.]+/g).map((value) => ((value / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  const page = luminance(getComputedStyle(document.documentElement).backgroundColor);
  const lowestContrast = (selector, property) =>
    Math.min(...all(selector).map((element) => {
      const own = luminance(getComputedStyle(element)[property]);
      return (Math.max(own, page) + 0.05) / (Math.min(own, page) + 0.05);
    }));
  const drawn = all("g").filter((group) => group.getBoundingClientRect().width > 0);
  const found = {
    injected: window.injected ?? false,
    foreignElements: all("img, iframe, a, link, script, [onmouseover]").length - 1,
    fetched: performance.getEntriesByType("resource").length,
    names: all("td.name").map((cell) => cell.textContent),
    tooltips: all(".label").map((label) => label.title),
    drawn: drawn.map((group) => group.className.baseVal),
    dark: page < 0.1,
    textContrast: lowestContrast("main *:not(svg, svg *)", "color"),
    barContrast: lowestContrast("g:not(.asleep)", "fill"),
    overflows: document.documentElement.scrollWidth > innerWidth,
  };
  const asCode = (character) => "\\u" + character.charCodeAt(0).toString(16).padStart(4, "0");
  document.body.textContent = JSON.stringify(found).replace(/[<>&]/g, asCode);
});
