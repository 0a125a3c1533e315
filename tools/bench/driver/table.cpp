#include "tools/bench/driver/table.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include <algorithm>
#include <cstddef>

namespace ftgc::bench {
namespace {

std::size_t characters_in(const std::string& utf8) {
  const auto starts_one = [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; };
  return static_cast<std::size_t>(std::ranges::count_if(utf8, starts_one));
}

// Zero for a column that no row fills.
std::size_t width_of(const Table& table, std::size_t column) {
  std::size_t width = 0;
  for (const auto& row : table.rows) width = std::max(width, characters_in(row[column]));
  return width == 0 ? 0 : std::max(width, characters_in(table.columns[column].heading));
}

std::string line_of(const Table& table, const std::vector<std::string>& cells, Format format) {
  std::string line = format == Format::markdown ? "|" : "";
  for (std::size_t column = 0; column < cells.size(); ++column) {
    const std::size_t width = width_of(table, column);
    if (width == 0) continue;
    const std::string& cell = cells[column];
    if (format == Format::markdown) {
      line += " " + absl::StrReplaceAll(cell, {{"|", "\\|"}}) + " |";
    } else {
      const std::string padding(width - characters_in(cell), ' ');
      line += "  " + (table.columns[column].is_number ? padding + cell : cell + padding);
    }
  }
  absl::StripTrailingAsciiWhitespace(&line);
  return line + '\n';
}

}  // namespace

void print(const Table& table, Format format, std::ostream& output) {
  std::vector<std::string> headings;
  std::vector<std::string> rule;
  for (const Table::Column& column : table.columns) {
    headings.push_back(column.heading);
    rule.emplace_back(column.is_number ? "---:" : "---");
  }
  output << (format == Format::markdown ? "\n### " + table.title + "\n\n"
                                        : "\n" + table.title + "\n")
         << line_of(table, headings, format);
  if (format == Format::markdown) output << line_of(table, rule, format);
  for (const auto& row : table.rows) output << line_of(table, row, format);
  output.flush();
}

}  // namespace ftgc::bench
