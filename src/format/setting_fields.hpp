// The fields that every version's settings write in the same way.
#pragma once

#include "format/settings.hpp"

namespace driftzip {

/// Writes one bit, and returns it.
bool put_flag(bool value, BitWriter& out);

void write_margin(double margin, BitWriter& out);
double read_margin(Reader& in);

void write_fingerprint(const ModelId& model, BitWriter& out);
std::uint64_t read_fingerprint(Reader& in);

/// The priming text's checksum, the seed and the buckets.
bool has_rare_fields(const Settings& settings);
void write_rare_fields(const Settings& settings, BitWriter& out);
/// False if a value is out of range.
bool read_rare_fields(Reader& in, Settings& settings);

}  // namespace driftzip
