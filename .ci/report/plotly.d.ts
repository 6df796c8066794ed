interface Plot {
  on(event: string, handler: () => void): void;
  removeAllListeners(event: string): void;
}

/** What the report's script uses of the library that the page embeds. */
declare const Plotly: {
  react(element: Element, data: object[], layout: object, config: object): Promise<Plot>;
  relayout(element: Element, layout: object): Promise<unknown>;
};
