#include "cli/work_size.hpp"

#include "driftzip/archive.hpp"

namespace driftzip::cli {

std::uint64_t progress_total(const Input& archive, const Options& options, Range range) {
  if (range == Range{} || !archive.is_regular()) return archive.size();
  return bytes_to_decode(archive.at_any_offset(), range, options);
}

}  // namespace driftzip::cli
