#pragma once

#include <memory>
#include <span>
#include <vector>

#include "format/payload.hpp"
#include "predict/additions.hpp"
#include "predict/blend.hpp"
#include "predict/predictor.hpp"

namespace driftzip {

/// Plain decoding: from the model's row, through mixing and a lane's coder, to the next token. It
/// keeps no position of its own. The tokens so far are in `predictor()`, and the caller has the
/// cursor.
class LaneReader {
 public:
  /// Borrows `memory` and `payload`, and reads the blends off its side stream. Throws kDamaged.
  LaneReader(const Block& block, OpenPayload& payload, const Memory& memory,
             const Vocabulary& vocabulary);

  [[nodiscard]] Predictor& predictor() { return predictor_; }
  [[nodiscard]] const Predictor& predictor() const { return predictor_; }
  [[nodiscard]] const Decoder& coder(std::size_t lane) const { return *coders_[lane]; }

  /// Mixes the model's row for the lane's next token in place, and reads the stream with it.
  /// Different lanes may read at once.
  [[nodiscard]] Choices read(std::size_t lane, const Cursor& at, std::span<float> row) const;

 private:
  Predictor predictor_;
  AdditionRule rule_;
  std::vector<std::unique_ptr<Decoder>> coders_;
  std::vector<std::vector<Blend>> blends_;  ///< By lane, then by segment.
};

}  // namespace driftzip
