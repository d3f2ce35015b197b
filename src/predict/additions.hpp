// Turns what earlier text says into additions to the model's row, as each format version does.
//
// An addition is a sum of powers of its token's p, from p^0 to p^1, whose factors are not negative
// and are the same on both sides. Its log-error therefore lies between zero and that of p. The
// errors of a row that sums to 1 already lie on both sides of zero, so their spread never grows,
// and the margin still holds.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/vocabulary.hpp"
#include "format/versions.hpp"
#include "predict/evidence.hpp"
#include "predict/mixer.hpp"

namespace driftzip {

class AdditionRule {
 public:
  AdditionRule(Framing framing, const Vocabulary& vocabulary);

  /// The additions to the row of the token after the visible part of the first source. Any number
  /// of threads may ask at once.
  [[nodiscard]] std::vector<Addition> additions(std::span<const Source> sources, Row row) const;

 private:
  bool uses_network_;
  std::vector<TokenTraits> traits_;  ///< Empty unless the network needs them.
};

}  // namespace driftzip
