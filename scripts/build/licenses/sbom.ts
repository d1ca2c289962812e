import { Contrib, Enums, Models, Serialize, Spec } from '@cyclonedx/cyclonedx-library';
import { PackageURL } from 'packageurl-js';
import parseSpdxExpression from 'spdx-expression-parse';
import type { Library } from './libraries.ts';

const { Builders, Factories } = Contrib.FromNodePackageJson;
const builder = new Builders.ComponentBuilder(
  new Factories.ExternalReferenceFactory(),
  new Contrib.License.Factories.LicenseFactory(parseSpdxExpression),
);

/** A CycloneDX document. It has no serial number and no time, so that the same source builds the same package. */
export function sbomOf(product: Library, libraries: Library[]): string {
  const root = componentOf(product, Enums.ComponentType.Application);
  const bom = new Models.Bom({ metadata: new Models.Metadata({ component: root }) });
  for (const library of libraries) {
    const component = componentOf(library, Enums.ComponentType.Library);
    bom.components.add(component);
    root.dependencies.add(component.bomRef);
  }
  const serializer = new Serialize.JsonSerializer(new Serialize.JSON.Normalize.Factory(Spec.Spec1dot6));
  return `${serializer.serialize(bom, { sortLists: true, space: 2 })}\n`;
}

function componentOf({ id, manifest }: Library, type: Enums.ComponentType): Models.Component {
  const component = builder.makeComponent(manifest, type);
  if (!component) throw new Error(`The package.json of ${id} has no usable name.`);
  component.purl = new PackageURL('npm', component.group, component.name, component.version).toString();
  component.bomRef.value = component.purl;
  return component;
}
