import htm from 'htm';
import { h } from 'preact';

/**
 * Builds elements from a template. Values become text, never markup.
 * White space at a line break is dropped, so sentences with values in them are written as strings.
 */
export const html = htm.bind(h);
