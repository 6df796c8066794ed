/** What the report's script uses of the library that the page embeds. */
declare const Plotly: {
  react(element: Element, data: object[], layout: object, config: object): Promise<unknown>;
  relayout(element: Element, layout: object): Promise<unknown>;
};
