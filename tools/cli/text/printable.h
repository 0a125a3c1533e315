#pragma once

#include <string>
#include <string_view>

namespace ftgc::cli {

// Any bytes as one line of UTF-8 that a terminal only shows and XML allows. Control characters read
// as \x1b or \u009b, and what is not UTF-8 as U+FFFD, as it would after being saved in a report.
std::string printable(std::string_view text);

}  // namespace ftgc::cli
