#pragma once

#include "driftzip/options.hpp"

namespace driftzip {

/// Returns the options, or throws kInvalidOption.
Options checked(Options options);
/// Throws kInvalidOption if the options are for messages, which have no ranges.
void check_range(const Options& options, Range range);

/// Throws kInvalidOption if the format that the options write cannot use the model of this name.
void check_format_has(const std::string& model, const Options& options);

/// Throws kWrongPrime if an archive names a priming text by its checksum, and it is not theirs.
void check_prime(const Options& options, std::optional<std::uint32_t> checksum);

}  // namespace driftzip
