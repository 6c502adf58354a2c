"""Draw a GeoPackage in QGIS, and print what QGIS made of each layer as JSON.

Run it with the Python that QGIS is installed for: python3 qgis_render.py FILE FOLDER LAYER...
"""

import json
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize


def draw(layers, extent, path):
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(extent.buffered(extent.width() / 20))
    settings.setOutputSize(QSize(1200, 700))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)


def look(layer):
    """Each feature's topmost colour and its width or size, as QGIS works them out."""
    context, renderer = core.QgsRenderContext(), layer.renderer().clone()
    expressions = context.expressionContext()
    expressions.setFields(layer.fields())
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures():
        expressions.setFeature(feature)
        symbol = renderer.symbolsForFeature(feature, context)[-1]
        varying = symbol.symbolLayer(0).dataDefinedProperties()
        width = varying.valueAsDouble(core.QgsSymbolLayer.PropertyStrokeWidth, expressions)[0]
        drawn.append([symbol.color().name().upper(), width])
    renderer.stopRender(context)
    return {
        "drawn": drawn,
        "legend": [item.label() for item in renderer.legendSymbolItems()],
        "aliases": layer.attributeAliases(),
        "styles": layer.listStylesInDatabase()[2][: layer.listStylesInDatabase()[0]],
        "abstract": layer.metadata().abstract(),
    }


def main(file, folder, *names):
    layers = [core.QgsVectorLayer(f"{file}|layername={name}", name, "ogr") for name in names]
    extent = layers[0].extent()
    for layer in layers:
        draw([layer], extent, f"{folder}/{layer.name()}.png")
    draw(layers, extent, f"{folder}/all.png")
    print(json.dumps({layer.name(): look(layer) for layer in layers}))


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
    application.exitQgis()
