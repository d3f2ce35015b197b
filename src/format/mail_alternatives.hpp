#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <unordered_map>

#include "driftzip/error.hpp"
#include "format/block.hpp"

namespace driftzip {

/// Why a stretch of a mail did not give all of its archives.
struct MailFault {
  std::optional<Error> error;
  /// A word may be all that is left of an archive. Alone in a mail it is more likely just a word,
  /// so it is an error only beside an archive.
  bool has_stump = false;
};

/// Merges the parts of a multipart/alternative, which say the same in several forms (RFC 2046,
/// 5.1.4), without holding any of them back. A block passes the first time that it is seen, so a
/// sound part takes over at the block where a damaged one stopped.
class MailAlternatives {
 public:
  /// Takes the current part's next block. Returns false if an earlier part has given it. Throws
  /// kLimit if there are too many blocks to remember.
  bool add(const Block& block);
  void end_part(const MailFault& fault);
  /// The faults that no sound part has made up for, by giving more blocks than came before them.
  [[nodiscard]] MailFault fault() const;

 private:
  /// How often one block has occurred. A part may hold the same archive twice.
  struct Count {
    std::uint32_t passed = 0;
    std::uint32_t in_part = 0;
    std::size_t part = 0;  ///< The part that `in_part` is about.
  };

  std::unordered_map<std::uint64_t, Count> counts_;  ///< By the block's hash.
  std::size_t part_ = 0;
  std::size_t blocks_in_part_ = 0;
  std::size_t most_sound_blocks_ = 0;  ///< In a part that had no fault.
  MailFault fault_;                    ///< Of the faulty part that got furthest.
  std::size_t blocks_before_fault_ = 0;
};

}  // namespace driftzip
