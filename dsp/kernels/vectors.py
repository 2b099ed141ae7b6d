"""SIMD arithmetic on four float64 values. Numba has no vector type, so this emits portable LLVM instructions."""

from typing import Any

from llvmlite import ir

LANES = 4
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE = ir.IntType(32)


class Vectors:
    """Emits LLVM instructions that operate on vectors of four float64 values."""

    def __init__(self, builder: Any) -> None:
        self._builder = builder

    def of(self, scalars: list) -> Any:
        """Build a vector from one scalar for each lane."""
        vector = ir.VectorType(scalars[0].type, LANES)(ir.Undefined)
        for lane, scalar in enumerate(scalars):
            vector = self._builder.insert_element(vector, scalar, _LANE(lane))
        return vector

    def lane(self, vector: Any, lane: int) -> Any:
        return self._builder.extract_element(vector, _LANE(lane))

    def delayed(self, vector: Any, places: int, earlier: Any) -> Any:
        """Shift `vector` up by `places` lanes, and fill the lowest lanes from the end of `earlier`."""
        order = ir.VectorType(_LANE, LANES)([LANES - places + lane for lane in range(LANES)])
        return self._builder.shuffle_vector(earlier, vector, order)

    def plus_product(self, vector: Any, one: Any, other: Any) -> Any:
        """Return vector + one · other, as a fused multiply-add where the processor has one."""
        product = self._builder.fmul(one, other, flags=["contract"])
        return self._builder.fadd(vector, product, flags=["contract"])

    def load_one(self, samples: Any, index: Any) -> Any:
        """Load one sample as a float64. `samples` points to float32 or float64 values."""
        return self._converted(self._builder.load(self._builder.gep(samples, [index])), ir.DoubleType())

    def store_one(self, value: Any, samples: Any, index: Any) -> None:
        self._builder.store(self._converted(value, samples.type.pointee), self._builder.gep(samples, [index]))

    def load(self, samples: Any, index: Any, stride: Any = None) -> Any:
        """Load four samples as a vector, starting at `index`.

        If `stride` is given, the samples are `stride` elements apart, and the first is at `index` · `stride`.
        """
        if stride is not None:
            return self.of([self.load_one(samples, place) for place in self._places(index, stride)])
        return self._converted(self._builder.load(self._vector_at(samples, index), align=4), VECTOR)

    def store(self, vector: Any, samples: Any, index: Any, stride: Any = None) -> None:
        if stride is not None:
            for lane, place in enumerate(self._places(index, stride)):
                self.store_one(self.lane(vector, lane), samples, place)
        else:
            pointer = self._vector_at(samples, index)
            self._builder.store(self._converted(vector, pointer.type.pointee), pointer, align=4)

    def _places(self, index: Any, stride: Any) -> list:
        return [self._builder.mul(self._builder.add(index, index.type(lane)), stride) for lane in range(LANES)]

    def _vector_at(self, samples: Any, index: Any) -> Any:
        kind = ir.VectorType(samples.type.pointee, LANES)
        return self._builder.bitcast(self._builder.gep(samples, [index]), kind.as_pointer())

    def _converted(self, value: Any, kind: Any) -> Any:
        if value.type == kind:
            return value
        return (self._builder.fpext if kind in (VECTOR, VECTOR.element) else self._builder.fptrunc)(value, kind)
