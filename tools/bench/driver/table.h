#pragma once

#include <cstdint>
#include <ostream>
#include <string>
#include <vector>

namespace ftgc::bench {

enum class Format : std::uint8_t { text, markdown };

struct Table {
  struct Column {
    std::string heading;
    bool is_number = false;  // aligned to the right
  };

  std::string title;
  std::vector<Column> columns;
  std::vector<std::vector<std::string>> rows;  // each with a cell for every column
};

// Leaves out the columns that are empty in every row.
void print(const Table& table, Format format, std::ostream& output);

}  // namespace ftgc::bench
