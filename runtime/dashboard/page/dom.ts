/** A string becomes a text node. Nothing on this page is ever parsed as markup. */
export type Content = Node | string | false | undefined;

export function html(tag: string, className: string, ...content: Content[]): HTMLElement {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...content.filter((each) => each !== false && each !== undefined));
  return element;
}

export function svg(
  tag: string,
  attributes: Record<string, string>,
  ...content: Node[]
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...content);
  return element;
}

export function region(id: string): HTMLElement {
  return document.getElementById(id)!;
}

/** Leaves a region that has not changed alone, so that a selection or a tooltip in it stays. */
export function fill(parent: Element, children: readonly Element[]): void {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (old === undefined) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild!.remove();
}

/** One term of a `<dl>`. */
export function figure(label: string, value: string, className = ''): HTMLElement {
  return html('div', className, html('dt', '', label), html('dd', '', value));
}
