#pragma once

#include <filesystem>
#include <span>

#include "study.hpp"

namespace driftzip::lab {

/// Writes each experiment's CSV file, and summary.csv with the paper's numbers beside ours.
/// The first study is the main one; the distributions are drawn from the last float one.
void write_tables(std::span<const Study> studies, const std::filesystem::path& folder);

}  // namespace driftzip::lab
