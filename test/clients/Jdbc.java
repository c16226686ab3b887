import java.sql.*;
import java.util.*;

/** Reads statements, each followed by a tab and its parameter if it has one, and prints a line of values for each. */
public class Jdbc {
  public static void main(String[] args) throws SQLException {
    try (Connection connection = DriverManager.getConnection(args[0]); Scanner input = new Scanner(System.in)) {
      connection.setAutoCommit(false);
      while (input.hasNextLine()) {
        String[] fields = input.nextLine().split("\t");
        try (PreparedStatement statement = connection.prepareStatement(fields[0].replace("$1", "?"))) {
          statement.setFetchSize(1);
          if (fields.length > 1 && fields[1].matches("\\d+")) statement.setInt(1, Integer.parseInt(fields[1]));
          else if (fields.length > 1) statement.setString(1, fields[1]);
          StringJoiner line = new StringJoiner(",");
          if (statement.execute()) {
            ResultSet rows = statement.getResultSet();
            while (rows.next()) {
              for (int column = 1; column <= rows.getMetaData().getColumnCount(); column++) {
                Object value = rows.getObject(column);
                if (value instanceof Array array) for (Object item : (Object[]) array.getArray()) line.add(item.toString());
                else line.add(value.toString());
              }
            }
          }
          System.out.println(line);
        }
      }
      connection.commit();
    }
  }
}
