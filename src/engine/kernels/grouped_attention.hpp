// Attention over a KV cache of 16-bit integers, for any number of queries that share a KV head.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace driftzip {

/// A head's size is a multiple of the first, and at most the second.
inline constexpr std::size_t kHeadSizeStep = 32;
inline constexpr std::size_t kLargestHead = 128;

/// The keys and values of one KV head for some neighbouring tokens, each of which has a cell.
/// Their layout is the kernels' own affair.
struct KvTile {
  static constexpr std::size_t kCells = 128;

  /// A multiple of 64. The memory must be aligned to that.
  static std::size_t bytes(std::size_t head_size) {
    return 2 * kCells * (sizeof(float) + head_size * sizeof(std::int16_t));
  }

  std::byte* data;
};

/// RoPE at one position. Element i becomes x[i] · cosines[i] + x[i xor 1] · sines[i].
struct Rotation {
  const float* cosines;
  const float* sines;
};

/// Rotates a key, and puts it and its value in a cell.
void store_in_cell(KvTile tile, std::size_t cell, std::size_t head_size, const float* key,
                   const float* value, Rotation rotation);

void copy_cell(KvTile from, std::size_t from_cell, KvTile to, std::size_t to_cell,
               std::size_t head_size);

struct Query {
  std::int16_t* values;  ///< Room for a head.
  float unit;
  std::size_t visible;       ///< It attends to this many cells, from the sequence's first.
  std::uint32_t hidden = 0;  ///< Except where bit k is set, for the cell k before the last.
};

/// Rotates and rounds a query, and divides it by the root of the head's size.
void set_query(Query& query, std::size_t head_size, const float* values, Rotation rotation);

/// The floats in a partial result: one query's softmax over some of the cells.
inline std::size_t partial_size(std::size_t head_size) { return head_size + 16; }

/// Neighbouring tiles of a sequence.
struct Segment {
  std::span<const KvTile> tiles;
  std::size_t first_cell;
  KvTile next;  ///< The tile that this thread is likely to need afterwards.
};

/// Attends to a segment, and writes a partial result for each query, one
/// after another. A query's result does not depend on the other queries.
void attend(const Segment& segment, std::size_t head_size, std::span<const Query> queries,
            float* partials);

/// Joins `count` partial results of a query, `stride` floats apart, into the head's output.
void join_partials(const float* partials, std::size_t count, std::size_t stride,
                   std::size_t head_size, float* output);

}  // namespace driftzip
