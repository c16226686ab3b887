import java.sql.*;
import java.util.Scanner;

/** Reads an INSERT and runs it with the RETURNING that the driver adds, and prints the column "tags" of the new row. */
public class GeneratedKeys {
  public static void main(String[] args) throws SQLException {
    try (Connection connection = DriverManager.getConnection(args[0]);
        PreparedStatement statement = connection.prepareStatement(new Scanner(System.in).nextLine(), Statement.RETURN_GENERATED_KEYS)) {
      statement.executeUpdate();
      ResultSet keys = statement.getGeneratedKeys();
      while (keys.next()) System.out.println(keys.getString("tags"));
    }
  }
}
