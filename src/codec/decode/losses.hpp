#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace driftzip {

/// A stretch of the original that damage has cost.
struct Loss {
  enum class Extent {
    kExact,
    /// Exact if the group after the damage is of the same frame as the one before, which is likely
    /// but not proven.
    kUnproven,
    kUnknown,
  };

  std::uint64_t start = 0;
  std::uint64_t length = 0;  ///< As far as it is known.
  Extent extent = Extent::kExact;
};

/// The losses of one archive, in order, for the report that ends a recovery.
class Losses {
 public:
  /// Joins the loss with the one before, where they meet.
  void add(Loss loss);
  [[nodiscard]] bool empty() const { return losses_.empty(); }

  /// One sentence, without its full stop.
  [[nodiscard]] std::string describe() const;

 private:
  std::vector<Loss> losses_;
};

}  // namespace driftzip
