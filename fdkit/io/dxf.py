"""The curves of a DXF drawing, exactly: lines, arcs, circles, ellipses, splines and polylines, in blocks or not."""

from __future__ import annotations

import io
import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from ezdxf.filemanagement import read, readfile
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Matrix44, Vec3
from ezdxf.tools.codepage import toencoding

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.expressions.syntax import canonical, quote, suggest
from fdkit.geometry.curves import TURN, Arc, Curve, Line, cross, place
from fdkit.geometry.series import by_arc_length, fit, simplest
from fdkit.io.files import PathLike, read_bytes, read_text

MAX_BYTES = 50_000_000
MAX_ENTITIES = 100_000
_MAX_NESTING = 32
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
_METRES = {  # by the code in $INSUNITS, from the DXF reference
    1: 0.0254,
    2: 0.3048,
    3: 1609.344,
    4: 1e-3,
    5: 1e-2,
    6: 1.0,
    7: 1e3,
    8: 2.54e-8,
    9: 2.54e-5,
    10: 0.9144,
    11: 1e-10,
    12: 1e-9,
    13: 1e-6,
    14: 0.1,
    15: 10.0,
    16: 100.0,
    21: 1200 / 3937,
    22: 100 / 3937,
}


@dataclass(frozen=True)
class _Item:
    """An entity, with the map and the properties that the blocks about it give it."""

    entity: Any
    matrix: Any
    layer: str
    dashed: bool
    hidden: bool


def read_curves(path: PathLike, layers: Sequence[str], notes: list[str]) -> tuple[list[Curve], list[str], float | None]:
    """The curves, the layer of each, and the metres in a unit if the file says. What is left out goes in ``notes``."""
    document, metres = _open(path)
    try:
        items = _chosen(list(_Walk(document).items(document.modelspace(), None)), layers, notes)
        converter = _Converter()
        found = [(curve, item.layer) for item in items for curve in converter.curves(item)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged entity can fail in any way inside ezdxf
        raise InputError(f"{path}: holds an entity that cannot be read: {type(error).__name__}: {error}") from None
    notes.extend(converter.remarks)
    if converter.heights and np.ptp(converter.heights) > 1e-9 * max(map(abs, converter.heights)) + 1e-12:
        notes.append("the curves lie at different z, and are projected on one plane")
    return [curve for curve, _ in found], [layer for _, layer in found], metres


def _open(path: PathLike) -> tuple[Any, float | None]:
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(b"AC10"):
        raise InputError(f"{path}: is a DWG file; save it as DXF")
    binary = content.startswith(b"AutoCAD Binary DXF")
    text = "" if binary else _text(path, content)
    logger = logging.getLogger("ezdxf")
    disabled, logger.disabled = logger.disabled, True
    try:
        document = readfile(str(path)) if binary else read(io.StringIO(text))
    except Exception as error:
        cause = " ".join(str(error).split())[:150] or "it ends too early"
        raise InputError(f"{path}: is not a DXF file, or is damaged: {cause}") from None
    finally:
        logger.disabled = disabled
    stated = b"$INSUNITS" in content or "$INSUNITS" in text  # ezdxf supplies metres to a file without a header
    return document, _METRES.get(document.header.get("$INSUNITS", 0)) if stated else None


def _text(path: PathLike, content: bytes) -> str:
    text, guessed = read_text(path, MAX_BYTES)
    page = re.search(r"\$DWGCODEPAGE\s+3\s+(\S+)", text)
    if guessed and page:
        text = re.sub("\r\n?", "\n", content.decode(toencoding(page[1].upper()), errors="replace"))
    return "\n".join(line.rstrip(" \t") for line in text.lstrip("\n").split("\n"))


class _Walk:
    """Goes through the entities, into blocks."""

    def __init__(self, document: Any) -> None:
        self.document, self.count = document, 0
        self.layers = {layer.dxf.name.casefold(): layer for layer in document.layers}

    def items(self, entities: Iterable[Any], parent: _Item | None, depth: int = 0) -> Iterator[_Item]:
        if depth > _MAX_NESTING:
            raise InputError(f"its blocks contain themselves, or are nested more than {_MAX_NESTING} deep")
        for entity in entities:
            item = self._item(entity, parent)
            if entity.dxftype() != "INSERT":
                yield item
                continue
            block = entity.block()
            if block is None or block.block_record.is_xref:
                raise InputError(f"the block {quote(entity.dxf.name)} is not in the file; bind external references")
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                self._count()
                inner = _Item(copy, copy.matrix44() @ item.matrix, item.layer, item.dashed, item.hidden)
                yield from self.items(block, inner, depth + 1)

    def _count(self) -> None:
        self.count += 1
        if self.count > MAX_ENTITIES:
            raise InputError(f"it has more than the limit of {MAX_ENTITIES:,} entities, those in blocks counted")

    def _item(self, entity: Any, parent: _Item | None) -> _Item:
        self._count()
        known = entity.dxf.is_supported("layer")
        name = entity.dxf.layer if known else "0"
        name = parent.layer if parent and name == "0" else name
        layer = self.layers.get(name.casefold())
        style = (entity.dxf.linetype if known else "BYLAYER").upper()
        style = layer.dxf.linetype.upper() if layer is not None and style == "BYLAYER" else style
        dashed = bool(re.search("CENT|DASH|HIDDEN|PHANTOM|DOT|DIVIDE|BORDER|ACAD_ISO", style))
        hidden = layer is not None and (layer.is_off() or layer.is_frozen())
        hidden = hidden or name.casefold() == "defpoints" or (known and bool(entity.dxf.invisible))
        if parent is None:
            return _Item(entity, Matrix44(), name, dashed, hidden)
        return _Item(
            entity, parent.matrix, name, parent.dashed if style == "BYBLOCK" else dashed, hidden or parent.hidden
        )


def _tally(words: Iterable[str]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(words).most_common(12))


def _by_layer(items: list[_Item]) -> str:
    return _tally(f"on layer {quote(decode_dxf_unicode(item.layer))}" for item in items)


def _is_curve(entity: Any) -> bool:
    mesh = entity.dxftype() == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)
    return entity.dxftype() in _CURVES and not mesh


def _chosen(items: list[_Item], layers: Sequence[str], notes: list[str]) -> list[_Item]:
    """The curves on the wanted layers. Hidden and dashed ones count only where there are no others."""
    curves = [item for item in items if _is_curve(item.entity)]
    others = _tally(item.entity.dxftype() for item in items if not _is_curve(item.entity))
    if not curves:
        raise InputError("its model space has no lines, arcs, splines or polylines" + f", only {others}" * bool(others))
    if others:
        notes.append(f"left out, as they are not outlines: {others}")

    def key(name: str) -> str:
        return canonical(decode_dxf_unicode(name)).strip().casefold()

    groups = [curves]
    if layers:
        names = sorted({decode_dxf_unicode(item.layer) for item in curves})
        wanted = {key(name): name for name in layers}
        groups = [[item for item in curves if key(item.layer) == name] for name in wanted]
        for name, group in zip(wanted.values(), groups, strict=True):
            if not group:
                raise InputError(f"no curve is on a layer {quote(name)}{suggest(name, names)}")
        if rest := [item for item in curves if key(item.layer) not in wanted]:
            notes.append(f"curves on other layers are left out: {_by_layer(rest)}")
    chosen = []
    for group in groups:
        for flag, kind in ("hidden", "curves that are switched off"), ("dashed", "dashed and centre lines"):
            flagged = [item for item in group if getattr(item, flag)]
            if 0 < len(flagged) < len(group):
                notes.append(f"{kind} are left out: {_by_layer(flagged)}")
                group = [item for item in group if not getattr(item, flag)]
        chosen += group
    return chosen


class _Converter:
    """Turns entities into curves of the plane. An arc stays an arc under any block's scaling or mirroring."""

    def __init__(self) -> None:
        self.remarks: dict[str, None] = {}
        self.heights: list[float] = []

    def curves(self, item: _Item) -> list[Curve]:
        self.item, entity = item, item.entity
        data, kind = entity.dxf, entity.dxftype()
        if kind == "LINE":
            return [Line(*self._points([data.start, data.end]))]
        if kind == "SPLINE":
            return self._spline(entity)
        if kind == "ELLIPSE":
            return self._arc(data.center, data.major_axis, entity.minor_axis, data.start_param, data.end_param)
        if kind in ("ARC", "CIRCLE"):
            frame, radius = entity.ocs(), abs(data.radius)
            angles = map(math.radians, (data.start_angle, data.end_angle) if kind == "ARC" else (0, 360))
            axes = (frame.to_wcs(Vec3(point)) for point in (data.center, (radius, 0, 0), (0, radius, 0)))
            return self._arc(*axes, *angles)
        return self._polyline(entity)

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"a {self.item.entity.dxftype()} on layer {quote(self.item.layer)} {cause}")

    def _points(self, points: Iterable[Any]) -> list[complex]:
        table = np.array([self.item.matrix.transform(Vec3(point)).xyz for point in points])
        if not (np.abs(table) < 1e60).all():
            raise self._refusal("has a coordinate that is not a finite number")
        z = (table[:, 0] + 1j * table[:, 1]).tolist()
        if np.ptp(table[:, 2]) > 1e-6 * np.ptp(table[:, :2], axis=0).max():
            raise self._refusal(
                f"at {place(z[0])} is not parallel to the xy-plane; export the section as a flat sketch"
            )
        self.heights.append(float(table[0, 2]))
        return list(z)

    def _direction(self, vector: Any) -> complex:
        image = self.item.matrix.transform_direction(vector)
        return complex(image.x, image.y)

    def _arc(self, *data: Any) -> list[Curve]:
        centre, first, second, start, stop = data
        z = self._points([centre, centre + first, centre + second])[0]
        u, v = self._direction(first), self._direction(second)
        sweep = (stop - start) % TURN
        if abs(stop - start) > 1 and min(sweep, TURN - sweep) < 1e-5:  # a full turn, written to a few decimals
            sweep = TURN
        if not math.isfinite(sweep):
            raise self._refusal("has an angle that is not a finite number")
        if sweep == 0 or min(abs(u), abs(v)) < 1e-60 or abs(cross(u, v)) < 1e-14 * max(abs(u), abs(v)) ** 2:
            return [Line(z, z)]
        arc = Arc(z + u, u, v, TURN)
        return [arc if sweep == TURN else arc.part(start / TURN, (start + sweep) / TURN)]

    def _polyline(self, entity: Any) -> list[Curve]:
        frame, flat = entity.ocs(), entity.dxftype() == "LWPOLYLINE" or entity.is_2d_polyline
        if entity.dxftype() == "LWPOLYLINE":
            rows, height = entity.get_points("xyb"), entity.dxf.elevation
            corners, bulges = [Vec3(x, y, height) for x, y, _ in rows], [float(bulge) for _, _, bulge in rows]
        else:
            vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & 16]  # 16: a spline's frame
            corners, bulges = [vertex.location for vertex in vertices], [vertex.bulge for vertex in vertices]
            corners = [corner.replace(z=Vec3(entity.dxf.elevation).z) for corner in corners] if flat else corners
        if len(corners) < 2:
            return [Line(0j, 0j)]
        if entity.has_width:
            self.remarks["the width of polylines is ignored: the outline is their centre line"] = None
        corners += corners[: bool(entity.is_closed)]
        z = self._points(frame.points_to_wcs(corners) if flat else corners)
        curves: list[Curve] = []
        for i, bulge in enumerate(bulges[: len(corners) - 1]):
            if not abs(bulge) < 1e12:
                raise self._refusal("has a bulge that is not a finite number")
            if abs(bulge) < 1e-12 or z[i] == z[i + 1] or not flat:
                curves.append(Line(z[i], z[i + 1]))
            else:
                arc = Arc.between(complex(*corners[i].vec2), complex(*corners[i + 1].vec2), bulge)
                u, v = (self._direction(frame.to_wcs(Vec3(w.real, w.imag))) for w in (arc.u, arc.v))
                curves.append(Arc(z[i], u, v, arc.sweep))
        return curves

    def _spline(self, entity: Any) -> list[Curve]:
        """One curve for each knot span, on which the spline is a polynomial or a ratio of two."""
        from scipy.interpolate import BSpline, make_interp_spline

        if not entity.control_point_count():
            self.remarks["a spline has only fit points: it is taken as the cubic through them, by chord length"] = None
        if entity.closed and not entity.control_point_count():
            z = np.array(self._points(entity.fit_points))
            z = z if z[0] == z[-1] else np.append(z, z[0])
            lengths = np.concatenate([[0], np.cumsum(np.abs(np.diff(z)))])
            table = np.stack([(z - z[0]).real, (z - z[0]).imag, np.ones(z.size)], axis=1)
            spline = make_interp_spline(lengths, table, k=3, bc_type="periodic")
        else:
            tool = entity.construction_tool()
            z = np.array(self._points(tool.control_points))
            weights = np.array(tool.weights() or np.ones(z.size))
            if not (weights > 0).all():
                raise self._refusal("has a weight that is not positive")
            table = np.stack([(z - z[0]).real, (z - z[0]).imag, np.ones(z.size)], axis=1) * weights[:, None]
            spline = BSpline(np.array(tool.knots()), table, tool.degree)

        def point(s: Array) -> Points:
            x, y, weight = spline(s).T
            return np.asarray((x + 1j * y) / weight)

        size = float(np.abs(z - z[0]).max())
        knots = np.unique(spline.t[spline.k : -spline.k])
        spans = [(a, b) for a, b in pairwise(knots) if b - a > 1e-11 * np.ptp(knots)]
        return [self._span(fit(point, span, 1e-13 * size), size).mapped(1, complex(z[0])) for span in spans]

    def _span(self, curve: Curve | None, size: float) -> Curve:
        if curve is not None:
            speeds = np.abs(curve.velocity(np.linspace(0, 1, 9)))
            if speeds.max() <= 1e-10 * size:
                return Line(curve.start, curve.start)
            curve = simplest(curve, 2e-12 * size)
            if speeds.min() < 1e-6 * speeds.max() and not isinstance(curve, Line | Arc):  # repeated control points
                point, length = by_arc_length(curve)
                curve = fit(point, [0, length], 1e-12 * size)
        if curve is None:
            raise self._refusal("cannot be evaluated: it has a cusp, or its knots or weights are extreme")
        return curve
