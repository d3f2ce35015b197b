// The encoder's choices for version 1 and for bare messages, as release 1 made them.
//
// FROZEN. A bare message stores no settings: its decoder calls `choose_settings` with the same
// options, and must get the same window, overlap and margin.
#pragma once

#include "codec/choices.hpp"

namespace driftzip::legacy {

/// Whether the options ask for one of those two forms.
bool chooses_for(const Options& options);

/// Sets the window, the overlap and the margin.
void choose_settings(const Options& options, const LoadedModel& loaded, Settings& settings);
int choose_beam(const Options& options);
std::size_t choose_lanes(const Options& options, const LanguageModel& model,
                         const Settings& settings, const TextSizes& text);

}  // namespace driftzip::legacy
