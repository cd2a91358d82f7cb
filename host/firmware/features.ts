/** What goes into an image. A feature's name is that of `Feature`, in kebab case. */
import { Feature } from "../../assembly/base/feature.js";
import { kebabCase } from "../core/reasons.js";
import { ThinwireError } from "../errors.js";

export const DEFAULT_FEATURES = Feature.AesCcm | Feature.X25519;

/** Tracing exports keys, and a board serves one peer. */
const NOT_FOR_BOARDS = Feature.Tracing | Feature.Gateway;

const FEATURES = Object.values(Feature)
  .filter((bit): bit is Feature => typeof bit === "number" && (bit & NOT_FOR_BOARDS) === 0)
  .map((bit) => ({ bit, name: kebabCase(Feature[bit]).replace("cha-cha", "chacha") }));

export function featureNames(features: number = ~0): string[] {
  return FEATURES.filter(({ bit }) => bit & features).map(({ name }) => name);
}

/** Takes names in any case, with or without their hyphens. */
export function parseFeatures(names: readonly string[]): number {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, "");
  return names.reduce((features, wanted) => {
    const feature = FEATURES.find(({ name }) => plain(name) === plain(wanted));
    if (feature) return features | feature.bit;
    throw new ThinwireError(
      "unknown-feature",
      `"${wanted}" is not a feature of an image. Choose from ${featureNames().join(", ")}.`,
    );
  }, 0);
}
