#include "codec/decode/losses.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace driftzip {
namespace {

using Extent = Loss::Extent;

std::string words_for(const Loss& loss) {
  if (loss.length == 0) {
    return fmt::format("{}an unknown number of bytes from byte {}",
                       loss.extent == Extent::kUnproven ? "perhaps " : "", loss.start);
  }
  return fmt::format("bytes {} to {} ({} bytes){}", loss.start, loss.start + loss.length - 1,
                     loss.length,
                     loss.extent == Extent::kExact ? "" : ", and perhaps an unknown number more");
}

}  // namespace

void Losses::add(Loss loss) {
  if (!losses_.empty()) {
    Loss& last = losses_.back();
    const bool meet = last.start + last.length == loss.start;
    if (meet && (last.extent == Extent::kUnknown) == (loss.extent == Extent::kUnknown)) {
      last.length += loss.length;
      last.extent = std::max(last.extent, loss.extent);
      return;
    }
  }
  losses_.push_back(loss);
}

std::string Losses::describe() const {
  if (losses_.empty()) return "No bytes are lost";
  if (losses_.size() == 1 && losses_[0].length == 0 && losses_[0].extent == Extent::kUnproven) {
    return fmt::format(
        "No bytes are lost, unless the damage hid the end of one archive and the start of another: "
        "then an unknown number are missing from byte {}",
        losses_[0].start);
  }
  std::string text;
  for (const Loss& loss : losses_) {
    text += (text.empty() ? "Lost, counting from 0: " : "; ") + words_for(loss);
  }
  return text;
}

}  // namespace driftzip
