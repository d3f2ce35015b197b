// Q8_0 weights times the activations of any number of tokens, on a CPU.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/kernels/aligned.hpp"

namespace driftzip {

/// Whether this CPU can run the kernels here and in grouped_attention.hpp.
bool has_integer_kernels();

inline constexpr std::size_t kQ8Columns = 32;

/// Neighbouring weights of one row, as GGUF stores them.
struct Q8Block {
  std::uint16_t scale;  ///< An F16.
  std::array<std::int8_t, kQ8Columns> values;
};
static_assert(sizeof(Q8Block) == 34);

/// A matrix is multiplied in panels of this many rows.
inline constexpr std::size_t kPanelRows = 16;

/// A product's columns, in groups of about equal width. Each group has scales of its own.
struct ColumnGroups {
  static constexpr std::size_t kWidest = 768;

  /// Takes a positive multiple of kQ8Columns.
  explicit ColumnGroups(std::size_t all);

  [[nodiscard]] std::size_t first(std::size_t group) const { return group * widest; }
  [[nodiscard]] std::size_t width(std::size_t group) const {
    return std::min(widest, columns - first(group));
  }

  std::size_t columns;
  std::size_t count;
  std::size_t widest;
};

/// Borrows its weights.
struct Q8Matrix {
  /// Must come before any product. It reads the blocks' scales, and restates them as fractions of
  /// one unit for each row and group of columns, which takes a seventeenth of the matrix's size.
  void prepare();

  [[nodiscard]] std::size_t panels() const { return (rows + kPanelRows - 1) / kPanelRows; }
  [[nodiscard]] const Q8Block* row(std::size_t i) const {
    return blocks + i * (columns / kQ8Columns);
  }

  const Q8Block* blocks = nullptr;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<std::int16_t> fractions;  ///< By panel, then block, then row.
  std::vector<float> units;             ///< By panel, then group, then row.
};

/// The inputs of a product: 16-bit integers, with a unit for each token and group of columns.
struct Activations {
  Activations(std::size_t most_tokens, std::size_t columns)
      : groups(columns), values(most_tokens * columns), units(most_tokens * groups.count) {}

  /// Threads may set different tokens at once.
  void set(std::size_t token, const float* inputs);

  ColumnGroups groups;
  AlignedArray<std::int16_t> values;
  std::vector<float> units;
};

// Each of these computes one panel for the first `outputs.size()` tokens. `outputs` has the start
// of each token's results, for all rows. A token's results do not depend on the other tokens.

/// outputs = weights × inputs
void multiply(const Q8Matrix& weights, std::size_t panel, const Activations& inputs,
              std::span<float* const> outputs);

/// outputs += weights × inputs
void multiply_add(const Q8Matrix& weights, std::size_t panel, const Activations& inputs,
                  std::span<float* const> outputs);

/// outputs = SiLU(gate × inputs) · (up × inputs). The rows must be whole panels.
void multiply_gated(const Q8Matrix& gate, const Q8Matrix& up, std::size_t panel,
                    const Activations& inputs, std::span<float* const> outputs);

/// RMSNorm, for a multiple of kQ8Columns values.
void normalize(std::span<const float> inputs, const float* gains, float epsilon, float* outputs);

}  // namespace driftzip
