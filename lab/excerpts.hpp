// What the mixer is fitted on: excerpts of texts, with the model's rows.
//
// The model reads an excerpt alone, so its rows hold whatever else the mixer is shown. The rest of
// the text can then play other lanes, or the memory, and costs no run of the model.
#pragma once

#include <filesystem>
#include <vector>

#include "codec/runtime.hpp"
#include "predict/sources.hpp"
#include "texts.hpp"

namespace driftzip::lab {

struct Excerpt {
  std::vector<Token> text;
  std::size_t first = 0;
  std::size_t size = 0;
  std::vector<Token> columns;        ///< The text's distinct tokens, in rising order.
  std::vector<float> probabilities;  ///< By step, then by column.

  /// Sets the text's tokens in `row` to their probabilities at `step`.
  void fill_row(std::size_t step, std::span<float> row) const;
};

/// The text's `number` decides where the excerpt lies and how long it is. If `cache` names a
/// folder, the rows are kept there for the next call.
Excerpt make_excerpt(Runtime& runtime, const Text& text, std::size_t number,
                     const std::filesystem::path& cache);

/// Where in a block an excerpt is taken to stand.
enum class Place { kAlone, kOpeningALane, kLaterInALane, kAfterAMemory };

/// An excerpt as part of a lane, with the sources that the lane would have.
class Surroundings {
 public:
  Surroundings(const Excerpt& excerpt, Place place);

  [[nodiscard]] std::vector<Source> sources(std::size_t step) const;

 private:
  std::size_t before_ = 0;  ///< The lane's tokens before the excerpt.
  TokenIndex lane_;
  TokenIndex memory_;
  std::vector<TokenIndex> others_;
};

}  // namespace driftzip::lab
