// The experiments, each on the rows of one piece of text.
#pragma once

#include <array>
#include <vector>

#include "piece.hpp"
#include "tally.hpp"

namespace driftzip::lab {

inline constexpr std::array kPaperQs = {0.02, 0.05, 0.1, 0.2, 0.3, 0.4,
                                        0.5,  0.6,  0.7, 0.8, 0.9, 1.0};
inline constexpr std::uint32_t kSeeds = 5;
inline constexpr double kHeadlineQ = 0.3;
inline constexpr std::array kMargins = {0.005, 0.01, 0.02, 0.04, 0.1, 0.2,
                                        0.25,  0.4,  0.8,  1.6,  2.41};
inline constexpr std::array kCoders = {Coder::kRace, Coder::kBucket, Coder::kPmatic,
                                       Coder::kArithmetic};
inline constexpr double kAlphaBinWidth = 0.05;

/// The paper's coder at q, with the margin that an archive would hold.
CoderSpec paper_spec(double q, std::uint32_t seed);

/// The ranks at which a distribution is drawn, from 1.
std::vector<std::size_t> plotted_ranks(std::size_t vocabulary);

/// Saves rank against probability for the row at `step`, as curve number `curve`.
void measure_curve(const Piece& piece, std::size_t step, std::size_t curve, Tally& tally);

/// Fits a power law to the top tenth of each row, and sorts drift by rank.
void measure_ranks(const Piece& piece, Tally& tally);

/// The paper's coder at every q and seed: its bits, and whether it decodes.
void measure_paper_grid(const Piece& piece, Tally& tally);

/// Every coder at every margin.
void measure_coders(const Piece& piece, Tally& tally);

}  // namespace driftzip::lab
