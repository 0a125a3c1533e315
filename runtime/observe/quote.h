// Names of types and threads are the host's text, and may be any bytes. Each of these gives valid
// UTF-8, in which a byte that was not UTF-8 reads as the four characters \xNN.
#pragma once

#include <string>
#include <string_view>

namespace ftgc::detail {

// One line that is safe on a terminal: control characters also read as \xNN.
std::string printable(std::string_view text);

// A JSON string, with its quotes.
std::string json_string(std::string_view text);

// A DOT string, with its quotes, that Graphviz draws as printable(text), wrapped if it is long.
std::string dot_label(std::string_view text);

}  // namespace ftgc::detail
