// The context model works on bytes, and would learn little of a text with a zero between all its
// letters. So it takes a block of UTF-16, as Windows programs write logs and tables, in UTF-8.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace driftzip {

struct Narrowing {
  bool big_endian = false;
  std::uint32_t size = 0;  ///< In UTF-8. At least 1, and at most the block's size.

  bool operator==(const Narrowing&) const = default;
};

struct Narrowed {
  std::string bytes;
  std::optional<Narrowing> how;  ///< Nullopt if they are the block's own.
};

/// FROZEN. A block as the context model takes it.
Narrowed narrow(std::string_view block);

/// The reverse, for any whole characters of it. Throws kDamaged if they are not UTF-8.
std::string widen(std::string bytes, const std::optional<Narrowing>& how);

}  // namespace driftzip
