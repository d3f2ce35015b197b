#pragma once

#include <array>

#include "predict/legacy/clues.hpp"

namespace driftzip {

/// The weights of each kind of clue's three terms. They are part of format version 1.
/// docs/mixing.md names the texts that they were fitted on.
inline constexpr std::array<std::array<float, 3>, Clue::kKinds> kClueWeights = {{
    {0.3668F, 0.4850F, 0.0000F}, {0.4130F, 0.1868F, 0.0000F},  {0.4304F, 0.2826F, 0.0017F},
    {0.4010F, 0.2523F, 0.0000F}, {0.4843F, 0.2195F, 0.0050F},  {0.5431F, 0.3855F, 0.0013F},
    {0.3565F, 0.1804F, 0.0005F}, {0.5667F, 0.2867F, 0.0000F},  {0.0000F, 0.3816F, 0.0102F},
    {0.0000F, 0.6341F, 0.0031F}, {1.1885F, 0.3145F, 0.0302F},  {0.6517F, 0.5294F, 0.0235F},
    {0.0000F, 0.2772F, 0.0198F}, {0.0000F, 0.5792F, 0.0985F},  {2.0123F, 0.0716F, 0.2058F},
    {3.2561F, 0.2061F, 0.1352F}, {0.0796F, 0.5362F, 0.0858F},  {0.0000F, 1.0734F, 0.1433F},
    {0.9625F, 0.7135F, 0.0359F}, {0.1155F, 1.8149F, 0.2831F},  {0.0000F, 0.3405F, 0.0446F},
    {0.0000F, 2.3403F, 0.0746F}, {0.8557F, 1.4940F, 0.0456F},  {5.6919F, 1.5614F, 0.5977F},
    {0.0000F, 0.0000F, 0.2219F}, {3.0303F, 0.7222F, 0.1456F},  {0.0067F, 1.1588F, 0.3632F},
    {7.9350F, 2.0779F, 1.1010F}, {0.0000F, 0.0000F, 0.0000F},  {0.0000F, 0.0000F, 0.0000F},
    {0.9339F, 1.2841F, 0.4387F}, {18.9238F, 5.9079F, 1.3883F},
}};

}  // namespace driftzip
